# Adds the errand that updates instances whatever their blocks and windows say.
- type: replace
  path: /instance_groups/name=errands/jobs/name=force_deployment_updater?
  value:
    name: force_deployment_updater
    release: howdah
    properties:
      service_broker:
        api_endpoint: https://broker.howdah.internal:7432
        username: operator
        password: ((operator_password))
        ca: ((broker_tls.ca))
      strategy:
        type: update
        update:
          instance_type: outdated
          force_update: true
          max_in_parallel: 1
