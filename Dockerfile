# One image for the head and the workers: Ray needs the same Python and Ray on every node.
# Any Debian-like base serves that has Python 3.11 to 3.13 with venv.
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}

RUN useradd --create-home --uid 1000 evoray \
    && install -d -o evoray -g evoray /opt/evoray /srv/results
USER evoray
WORKDIR /home/evoray
ENV PATH=/opt/evoray/bin:$PATH

COPY --chown=evoray:evoray . source
RUN python3 -m venv /opt/evoray \
    && pip install --no-cache-dir -c source/constraints.txt ./source \
    && rm -r source

# Run a tiny search of each model, so that the image holds their compiled code.
RUN evoray demo --workers 0 --out demo \
    && tiny="--data demo/synthetic/synthetic-1.csv --set population=50 --set generations=2" \
    && evoray run dgp $tiny --preset paper --test 2015 --out demo/paper \
    && evoray run smgp $tiny --preset paper --set paths=10 --test 2015 --out demo/paths \
    && evoray run gp-arma $tiny --preset paper --test 2015 --out demo/monthly \
    && evoray run daily-gp $tiny --preset paper --test 2015 --out demo/daily \
    && evoray run regression $tiny --target tmax_c --out demo/regression \
    && evoray run m5p --data demo/synthetic/synthetic-1.csv --test 2015 --out demo/m5 \
    && evoray run nn --data demo/synthetic/synthetic-1.csv --test 2015 --out demo/nn \
    && rm -r demo

ENTRYPOINT ["evoray"]
CMD ["--help"]
