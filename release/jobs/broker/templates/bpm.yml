---
processes:
  - name: broker
    executable: /var/vcap/packages/howdah/bin/howdah
    args: [serve, --config, /var/vcap/jobs/broker/config/settings.json, --data-dir, /var/vcap/data/broker/serve]
    env:
      PATH: /var/vcap/packages/node/bin:/var/vcap/packages/pgbackrest/bin:/usr/bin:/bin
    ephemeral_disk: true
    limits:
      open_files: 65536
  - name: worker
    executable: /var/vcap/packages/howdah/bin/howdah
    args: [worker, --config, /var/vcap/jobs/broker/config/settings.json, --data-dir, /var/vcap/data/broker/worker]
    env:
      PATH: /var/vcap/packages/node/bin:/var/vcap/packages/pgbackrest/bin:/usr/bin:/bin
    ephemeral_disk: true
    limits:
      open_files: 65536
