#!/bin/bash
# backup-wal-file.sh pg_wal/SEGMENT [--newest]: uploads a segment that is marked .ready, while the cluster is stopped.
exec /var/vcap/jobs/postgresql-ha/bin/hook archive-wal "$@"
