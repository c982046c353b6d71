# Moves the queue from the control database to Redis.
- type: replace
  path: /instance_groups/name=broker/jobs/name=broker/properties/redis_url?
  value: ((redis_url))
