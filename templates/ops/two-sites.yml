# Three nodes in each of two sites. The first is the primary site until "howdah site flip".
- type: replace
  path: /instance_groups/name=pg/instances
  value: 6
- type: replace
  path: /instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql-info-webservice/sites?
  value: [z1, z2]
