packages:
  - packages/*

catalog:
  "@clack/prompts": ^1.9.0
  "@peculiar/x509": ^3.1.0
  "@types/express": ^5.0.6
  bullmq: ^6.7.12
  commander: ^14.0.3
  express: ^5.3.0
  handlebars: ^4.7.10
  knex: ^3.3.0
  pg: ^8.23.1
  pino: ^10.4.0
  prom-client: ^15.1.3
  tar: ^7.5.0
  yaml: ^2.9.1
  zod: ^4.6.7

# Their binaries come as registry packages, so no install script has to run.
ignoredBuiltDependencies:
  - esbuild
  - msgpackr-extract
