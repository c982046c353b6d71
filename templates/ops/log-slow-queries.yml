# Logs every statement that takes a second or more. Takes effect on a reload.
- type: replace
  path: /instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql/config/log_min_duration_statement?
  value: 1s
