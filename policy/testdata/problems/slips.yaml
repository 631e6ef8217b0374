domain: shop
attributes:
  client_ip: {from: remote_adress}
  consumer: {from: headers.x-api-key}
  tenant_id: {from: tenantId}
limits:
  - {name: a, rate: 1/s, per: [clientIP]}
  - {name: b, rate: 1/s, per: [consumers]}
  - {name: c, rate: 1/s, endpoint: "/users/{id}", per: [params.id]}
  - {name: d, rate: 1/s, unless: {client_ip: 10.0.0.0/8}}
  - {name: e, rate: 1/s, match: {path: "/users/{id}"}}
  - {name: f, rate: 1/s, match: {method: "GET,POST"}}
  - {name: g, rate: 1/s, endpoint: "GET /users/:id/orders"}
  - {name: h, rate: 33.33/s, algorithm: fixed_window}
  # These are no slips.
  - {name: i, rate: 1/s, per: [client_id, group, PATH, tenant_id, consumer, remote_address]}
  - {name: j, rate: 1/s, endpoint: "POST /v1/items:batchGet"}
  - {name: k, rate: 0.5/s, algorithm: sliding_log}
  - {name: l, rate: 33.33/s}
