package policy_test

import (
	"context"
	"fmt"
	"log"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/memstore"
	"github.com/weirproject/weir/policy"
)

func Example() {
	const text = "{domain: shop, limits: [{name: login, endpoint: POST /login, per: [user], rate: 2/h}]}"
	set, problems := policy.Compile([]policy.File{{Name: "shop.yaml", Data: []byte(text)}}, policy.Options{})
	if err := problems.Err(); err != nil {
		log.Fatal(err)
	}
	store := memstore.New(memstore.Options{})
	defer store.Close()

	login := []policy.Descriptor{{Cost: 1, Attributes: []policy.Attribute{
		{Name: "method", Value: "POST"}, {Name: "path", Value: "/login"}, {Name: "user", Value: "ada"},
	}}}
	var reached policy.Resolution
	for range 3 {
		set.Domain("shop").Resolve(login, &reached)
		allowed, err := store.Decide(context.Background(), limiter.Request{Hits: reached.Hits})
		fmt.Println(reached.Limits[0].Name, allowed, err)
	}
	// Output:
	// login true <nil>
	// login true <nil>
	// login false <nil>
}
