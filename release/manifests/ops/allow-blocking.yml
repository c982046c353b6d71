# Lets developers block the updates of their instances.
- type: replace
  path: /instance_groups/name=broker/jobs/name=broker/properties/maintenance?/allow_blocking
  value: true
