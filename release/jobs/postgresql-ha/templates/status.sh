#!/bin/bash
# Prints the status of this node as JSON, and what each node is doing. It exits with 0 when all of them work.
exec /var/vcap/jobs/postgresql-ha/bin/hook status
