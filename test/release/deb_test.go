package release

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func testDeb(t *testing.T, deb string) {
	root := t.TempDir()
	run(t, root, "dpkg-deb", "--extract", deb, ".")
	run(t, root, "dpkg-deb", "--control", deb)
	for _, conffile := range []string{"settings.yaml", "secrets.env", "policies/shop.yaml"} {
		checkContains(t, read(t, root, "DEBIAN/conffiles"), "/etc/weir/"+conffile+"\n")
	}
	for _, script := range []string{"postinst", "prerm", "postrm"} {
		run(t, root, "sh", "-n", "DEBIAN/"+script)
	}
	if listing := run(t, root, "dpkg-deb", "--contents", deb); !regexp.MustCompile(`(?m)^-rw------- root/root .*/secrets\.env$`).MatchString(listing) {
		t.Errorf("want secrets.env to be root's alone:\n%s", listing)
	}
	checkContains(t, read(t, root, "usr/share/bash-completion/completions/weir"), "__start_weir")
	checkContains(t, read(t, root, "usr/share/zsh/vendor-completions/_weir"), "#compdef weir")
	checkContains(t, read(t, root, "usr/share/fish/vendor_completions.d/weir.fish"), "complete -c weir")
	checkContains(t, run(t, root, "usr/bin/weir", "version"), "weir "+tag)

	// An upgrade leaves such a file beside a policy that was edited.
	write(t, filepath.Join(root, "etc/weir/policies/shop.yaml.dpkg-dist"), "not a policy")

	underRoot := strings.NewReplacer("/etc/", root+"/etc/", "/usr/", root+"/usr/")
	write(t, filepath.Join(root, "etc/weir/settings.yaml"), underRoot.Replace(read(t, root, "etc/weir/settings.yaml")))
	execStart := regexp.MustCompile(`(?m)^ExecStart=(.+)$`).FindStringSubmatch(read(t, root, "usr/lib/systemd/system/weir.service"))
	if execStart == nil {
		t.Fatal("the unit has no ExecStart")
	}
	words := strings.Fields(underRoot.Replace(execStart[1]))
	checkMainJob(t, command("/", words[0], words[1:]...), weirVariables)
}
