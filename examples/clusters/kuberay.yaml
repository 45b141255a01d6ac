# A Ray cluster for evoray on Kubernetes, which grows from no workers while runs wait.
# It needs KubeRay 1.4 or later. docs/how-to/slurm-kubernetes.md has the details.
#
#   export RAY_AUTH_TOKEN=$(openssl rand -hex 32)
#   printf %s $RAY_AUTH_TOKEN | kubectl create secret generic evoray-token --from-file=token=/dev/stdin
#   kubectl apply -f kuberay.yaml

apiVersion: v1
kind: ConfigMap
metadata:
  name: evoray-head
data:
  # Without this file in its HOME, a head calls the metadata addresses of three clouds.
  ray_bootstrap_config.yaml: |
    provider: {type: local}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: evoray-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
---
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: evoray
spec:
  enableInTreeAutoscaling: true
  autoscalerOptions:
    idleTimeoutSeconds: 60
    env: &environment
      - &mode {name: RAY_AUTH_MODE, value: token}
      - &token
        name: RAY_AUTH_TOKEN
        valueFrom:
          secretKeyRef: {name: evoray-token, key: token}
      - &no-statistics {name: RAY_USAGE_STATS_ENABLED, value: "0"}
      # Otherwise a head reports that statistics are off.
      - &no-report {name: RAY_USAGE_STATS_REPORT_URL, value: ""}

  headGroupSpec:
    rayStartParams:
      num-cpus: "0"
      dashboard-host: 0.0.0.0
      object-store-memory: "536870912"
    template:
      spec:
        restartPolicy: Never  # the operator replaces a pod that has ended
        securityContext: &user {runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000}
        containers:
          - name: head
            image: &image registry.example.com/evoray:latest  # built from the Dockerfile
            env:
              - *mode
              - *token
              - *no-statistics
              - *no-report
              - {name: RAY_enable_autoscaler_v2, value: "1"}
              - {name: HOME, value: /home/evoray}
              - {name: EVORAY_RESULTS, value: /srv/results}
            ports:
              - {name: gcs-server, containerPort: 6379}
              - {name: dashboard, containerPort: 8265}
            resources:
              requests: {cpu: "2", memory: 6Gi}
              limits: {cpu: "2", memory: 6Gi}
            securityContext: &confined
              allowPrivilegeEscalation: false
              capabilities: {drop: [ALL]}
            # The operator's own probes need wget, which the image lacks.
            readinessProbe: &probe
              httpGet: {path: /api/healthz, port: 52365}
              initialDelaySeconds: 10
              timeoutSeconds: 10
              failureThreshold: 12
            livenessProbe: *probe
            volumeMounts:
              - {name: results, mountPath: /srv/results}
              - name: bootstrap
                mountPath: /home/evoray/ray_bootstrap_config.yaml
                subPath: ray_bootstrap_config.yaml
        volumes:
          - name: results
            persistentVolumeClaim: {claimName: evoray-results}
          - name: bootstrap
            configMap: {name: evoray-head}

  workerGroupSpecs:
    - groupName: workers
      replicas: 0
      minReplicas: 0
      maxReplicas: 16
      rayStartParams:
        object-store-memory: "536870912"
      template:
        spec:
          restartPolicy: Never
          securityContext: *user
          containers:
            - name: worker
              image: *image
              env: *environment
              resources:  # Ray offers as many CPUs as the limit allows
                requests: {cpu: "8", memory: 8Gi}
                limits: {cpu: "8", memory: 8Gi}
              securityContext: *confined
              readinessProbe: *probe
              livenessProbe: *probe
