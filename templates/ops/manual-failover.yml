# A primary that is lost is replaced only by "howdah failover". Takes effect on a reload.
- type: replace
  path: /instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql-info-webservice/pg_guard?/auto_failover
  value: false
