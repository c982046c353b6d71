name: howdah
blobstore:
  provider: local
  options:
    blobstore_path: blobstore
