domain: shop
apis:
  - {name: a, when: 'metod == "GET"'}
  - {name: b, unless: {}}
limits:
  - {name: a, rate: 1/s, when: 'query.page > 1'}
  - {name: b, rate: 1/s, when: 'param.id == "1"'}
  - {name: c, rate: 1/s, when: ' '}
  - {name: d, rate: 1/s, when: 'has(query.a)'}
  - {name: d, rate: 2/s, when: 'has(query.a)'}
  - {name: d, rate: 3/s, when: 'has(query.b)'}
  - name: e
    rate: 1/s
    when: !has(query.a) == true
  - name: f
    rate: 1/s
    when: ! has(query.a)
plans:
  p:
    limits:
      - {rate: 1/s, when: 'has(query.a)'}
      - {rate: 2/s, when: 'has(query.b)'}
      - {rate: 3/s, when: 'has(query.b)'}
