package draft

import (
	"testing"

	"github.com/weirproject/weir/policy/diag"
)

func TestRedisArgumentIsOneWordWithoutSecrets(t *testing.T) {
	for _, c := range []struct {
		address, master, want string
		warnings              int
	}{
		{"cache:6379", "", "redis://cache:6379", 0},
		{"[::1]:6379", "", "'redis://[::1]:6379'", 0},
		{"rediss://user:hu@sh@cache", "", "rediss://cache", 1},
		{"cache:6379,password=hush", "", "redis://HOST", 1},
		{"$(id)", "", "redis://HOST", 1},
		{"cache", "a'; b", "'redis://cache?master_name=a%27%3B+b'", 0},
	} {
		var r Redis
		var problems diag.List
		r.AddHost(c.address, diag.Position{}, &problems)
		r.Set("master_name", c.master)
		if got := r.Argument(); got != c.want || len(problems) != c.warnings {
			t.Errorf("%+v: got %s and %v", c, got, problems)
		}
	}
}
