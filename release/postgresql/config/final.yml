name: postgresql-MAJOR
blobstore:
  provider: local
  options:
    blobstore_path: blobstore
