domain: shop
limits:
  - {name: a, rate: 1/s, match: {a: {regex: "("}}}
  - {name: b, rate: 1/s, match: {a: {cidr: 10.0.0.0/33}}}
  - {name: c, rate: 1/s, match: {a: {prefix: x, regex: y}}}
  - {name: d, rate: 1/s, match: {a: ""}}
  - {name: e, rate: 1/s, match: {a: []}}
  - {name: f, rate: 1/s, match: {path: "/a?b"}}
  - {name: g, rate: 1/s, unless: {}}
  - {name: h, rate: 1/s, endpoint: GET users}
  - {name: i, rate: 1/s, endpoint: GET /users/*}
  - {name: j, rate: 1/s, endpoint: "/{id}/{id}"}
  - {name: k, rate: 1/s, endpoint: {method: GET}}
  - {name: l, rate: 1/s, apis: []}
  - {name: m, rate: 1/s, api_selector: {match_expressions: [{key: a, operator: In}]}}
