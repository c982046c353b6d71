# HAProxy in place of the built-in router, at the same two addresses. Needs the package haproxy on the host.
- type: replace
  path: /instance_groups/name=router/jobs/name=postgresql-router/name
  value: haproxy
