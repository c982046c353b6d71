/** Every route of an express app, as `{ method, path }`. */
export function routesOf(app) {
  return routesIn(app.router, "");
}

function routesIn(router, prefix) {
  return router.stack.flatMap(({ route, handle, rawPath }) => {
    const paths = [route?.path ?? rawPath].flat().map((path) => (prefix + path).replace(/\/$/, ""));
    if (!route) return handle.stack ? paths.flatMap((path) => routesIn(handle, path)) : [];
    const methods = Object.keys(route.methods).map((method) => (method === "_all" ? "POST" : method.toUpperCase()));
    return paths.flatMap((path) => methods.map((method) => ({ method, path })));
  });
}
