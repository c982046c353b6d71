# The control plane. docs/bosh-release.md lists the variables that are yours to give.
name: howdah

features:
  use_dns_addresses: true

stemcells:
  - alias: default
    os: ubuntu-noble
    version: latest

releases:
  - name: howdah
    version: latest
  - name: bpm
    version: latest

update:
  canaries: 1
  max_in_flight: 1
  canary_watch_time: 5000-120000
  update_watch_time: 5000-120000

instance_groups:
  - name: broker
    instances: 2
    stemcell: default
    azs: [z1, z2]
    vm_type: default
    networks:
      - name: default
    jobs:
      - name: bpm
        release: bpm
      - name: broker
        release: howdah
        provides:
          broker:
            aliases:
              - domain: broker.howdah.internal
        properties:
          public_url: https://((public_host)):7432
          tls:
            certificate: ((broker_tls.certificate))
            private_key: ((broker_tls.private_key))
          database_url: ((database_url))
          secrets:
            encryption_key: ((encryption_key))
            broker:
              password: ((broker_password))
            operator:
              password: ((operator_password))
          director:
            url: ((director_url))
            client: ((director_client))
            client_secret: ((director_client_secret))
          ca:
            director: ((director_ca))

  # One VM, which exists only while an errand runs. On the brokers, each errand would run once for each of them.
  - name: errands
    lifecycle: errand
    instances: 1
    stemcell: default
    azs: [z1]
    vm_type: default
    networks:
      - name: default
    jobs:
      - name: deployment-updater
        release: howdah
        properties:
          service_broker: &operator
            api_endpoint: https://broker.howdah.internal:7432
            username: operator
            password: ((operator_password))
            ca: ((broker_tls.ca))
          strategy:
            type: update
            update:
              instance_type: outdated
              force_update: false
              max_in_parallel: 1
      - name: templates-uploader
        release: howdah
        properties:
          service_broker: *operator
      - name: orphan-deployments
        release: howdah
        properties:
          service_broker: *operator
      - name: register-broker
        release: howdah
        properties:
          service_broker:
            api_endpoint: https://((public_host)):7432
            password: ((broker_password))
          cf:
            api_endpoint: ((cf_api_url))
            client_id: ((cf_client))
            client_secret: ((cf_client_secret))

variables:
  - name: encryption_key
    type: password
    options:
      length: 64
  - name: broker_password
    type: password
  - name: operator_password
    type: password
  - name: broker_ca
    type: certificate
    options:
      is_ca: true
      common_name: howdah
      duration: 3650
  - name: broker_tls
    type: certificate
    update_mode: converge
    options:
      ca: broker_ca
      common_name: broker.howdah.internal
      alternative_names: [broker.howdah.internal, ((public_host))]
      extended_key_usage: [server_auth]
