---
processes:
  - name: control-database
    executable: /var/vcap/jobs/control-database/bin/run
    ephemeral_disk: true
