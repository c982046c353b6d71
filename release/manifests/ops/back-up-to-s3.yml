# Turns on backups and WAL archiving.
- type: replace
  path: /instance_groups/name=broker/jobs/name=broker/properties/backups?/repository
  value:
    type: s3
    endpoint: ((s3_endpoint))
    region: ((s3_region))
    bucket: ((s3_bucket))
    access_key_id: ((s3_access_key_id))
    secret_access_key: ((s3_secret_access_key))
