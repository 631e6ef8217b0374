# Traefik in front of a backend, asking Weir about each request. From this folder:
#
#   traefik --configFile traefik.yaml
entryPoints:
  web:
    address: 127.0.0.1:8000
    # Behind a load balancer, name it here and see trustForwardHeader in routes.yaml.
    # forwardedHeaders:
    #   trustedIPs: [10.0.0.0/8]

providers:
  file:
    filename: routes.yaml

global:
  checkNewVersion: false
  sendAnonymousUsage: false
