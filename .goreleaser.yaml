version: 2
project_name: weir
dist: bin/release

before:
  hooks:
    - make completions

builds:
  - main: ./cmd/weir
    # The Makefile's flags.
    env: [CGO_ENABLED=0]
    flags: [-trimpath]
    ldflags: ["-s -w -X main.release=v{{ .Version }}"]
    mod_timestamp: "{{ .CommitTimestamp }}"
    targets: [linux_amd64, linux_arm64, darwin_amd64, darwin_arm64, windows_amd64]

archives:
  - name_template: "weir_{{ .Version }}_{{ .Os }}_{{ .Arch }}"
    wrap_in_directory: true
    formats: [tar.gz]
    format_overrides:
      - {goos: windows, formats: [zip]}
    files:
      - LICENSE
      - README.md
      - CONTRIBUTING.md
      - docs
      - deploy
      - {src: bin/completions/*, dst: completions, strip_parent: true}

nfpms:
  - formats: [deb]
    file_name_template: "weir_{{ .Version }}_{{ .Arch }}"
    maintainer: The Weir project <https://github.com/weirproject/weir>
    homepage: https://github.com/weirproject/weir
    license: Apache-2.0
    section: net
    description: |-
      Rate-limit decision service for Envoy and other proxies
      Weir picks the limits that apply to a request from a policy, and counts
      in memory or in Redis.
    dependencies: [procps] # For the unit's /bin/kill.
    recommends: [ca-certificates]
    suggests: [redis-server]
    contents:
      - {src: deploy/debian/weir.service, dst: /usr/lib/systemd/system/weir.service, file_info: {mode: 0644}}
      - {src: deploy/debian/settings.yaml, dst: /etc/weir/settings.yaml, type: config, file_info: {mode: 0644}}
      - {src: deploy/debian/secrets.env, dst: /etc/weir/secrets.env, type: config, file_info: {mode: 0600}}
      - {src: deploy/policies/shop.yaml, dst: /etc/weir/policies/shop.yaml, type: config, file_info: {mode: 0644}}
      - {src: bin/completions/weir.bash, dst: /usr/share/bash-completion/completions/weir, file_info: {mode: 0644}}
      - {src: bin/completions/weir.zsh, dst: /usr/share/zsh/vendor-completions/_weir, file_info: {mode: 0644}}
      - {src: bin/completions/weir.fish, dst: /usr/share/fish/vendor_completions.d/weir.fish, file_info: {mode: 0644}}
      - {src: LICENSE, dst: /usr/share/doc/weir/copyright, file_info: {mode: 0644}}
    scripts:
      postinstall: deploy/debian/postinst
      preremove: deploy/debian/prerm
      postremove: deploy/debian/postrm

checksum:
  name_template: checksums.txt

release:
  github: {owner: weirproject, name: weir}
  draft: true
