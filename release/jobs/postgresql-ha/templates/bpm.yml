---
processes:
  - name: postgresql-ha
    executable: /var/vcap/packages/node/bin/node
    args:
      # The agent keeps little in memory. By default V8 would let it grow to twice the size, and work to shrink it.
      - --max-semi-space-size=1
      - --single-threaded-gc
      - --no-memory-reducer
      - /var/vcap/packages/howdah-agent/agent.mjs
      - --config
      - /var/vcap/jobs/postgresql-ha/config/agent.json
    env:
      PATH: /var/vcap/packages/pgbackrest/bin:/var/vcap/packages/pgbouncer/bin:/usr/bin:/bin
    ephemeral_disk: true
    additional_volumes:
      # The whole disk, since new data is made beside the old and comes in by renaming.
      - path: /var/vcap/store
        writable: true
        mount_only: true
    limits:
      open_files: 65536
