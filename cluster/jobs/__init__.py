"""Ray's Jobs API, from the client's side and from inside a job."""
