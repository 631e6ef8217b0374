package weir_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"time"

	"google.golang.org/grpc"

	"github.com/weirproject/weir/api/weir"
)

// The examples talk to the server that `make run` starts.

func Example() {
	client, err := weir.Dial("localhost:8081", weir.Options{Domain: "shop"})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	d := client.Check(context.Background(), weir.Request{Attributes: weir.Attributes{"consumer": "acme", "path": "/orders"}})
	defer d.Release()
	if !d.Allowed {
		fmt.Println("refused by", d.RefusedBy, "for", d.RetryAfter)
	}
}

func ExampleClient_Middleware() {
	client, err := weir.Dial("localhost:8081", weir.Options{Domain: "shop"})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	hello := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "hello") })
	server := http.Server{Addr: "localhost:8000", Handler: client.Middleware(hello, nil), ReadHeaderTimeout: time.Second}
	log.Print(server.ListenAndServe())
}

func ExampleClient_UnaryInterceptor() {
	client, err := weir.Dial("localhost:8081", weir.Options{Domain: "shop"})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	server := grpc.NewServer(grpc.UnaryInterceptor(client.UnaryInterceptor(nil)), grpc.StreamInterceptor(client.StreamInterceptor(nil)))
	defer server.Stop()
}

func ExampleClient_CheckAll() {
	client, err := weir.Dial("localhost:8081", weir.Options{Domain: "shop"})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	for _, d := range client.CheckAll(context.Background(), nil, []weir.Request{
		{Attributes: weir.Attributes{"consumer": "acme"}},
		{Attributes: weir.Attributes{"consumer": "globex"}, Cost: new(int64(5))},
	}) {
		fmt.Println(d.Allowed)
		d.Release()
	}
}

func ExampleClient_Reserve() {
	client, err := weir.Dial("localhost:8081", weir.Options{Domain: "shop"})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	ctx := context.Background()
	r := client.Reserve(ctx, weir.Attributes{"consumer": "acme", "meter": "tokens"}, 4000)
	if !r.Allowed {
		return
	}
	const tokensUsed = 1250
	if err := r.Settle(ctx, tokensUsed); err != nil {
		log.Print(err)
	}
}

func ExampleDecision_SetHeaders() {
	d := weir.Decision{RetryAfter: 1500 * time.Millisecond, Limits: []weir.Limit{
		{Name: "login", Amount: 5, Period: 10 * time.Minute, Refused: true, RetryAfter: 1500 * time.Millisecond},
		{Name: "café", Amount: 1, Period: 100 * time.Millisecond, Remaining: 1},
		{Name: "trial", Amount: 100, Remaining: 7, ResetAfter: weir.Never},
		{Name: "draft", Shadow: true},
	}}
	h := http.Header{}
	d.SetHeaders(h)
	fmt.Println(h.Get("Retry-After"))
	fmt.Println(h.Get("RateLimit-Policy"))
	fmt.Println(h.Get("RateLimit"))
	// Output:
	// 2
	// "login";q=5;w=600, "caf%C3%A9";q=10;w=1, "trial";q=100
	// "login";r=0;t=2, "caf%C3%A9";r=1;t=0, "trial";r=7
}
