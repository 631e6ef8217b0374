package main

import (
	"context"
	"net"
	"runtime"

	rlsv3 "github.com/envoyproxy/go-control-plane/envoy/service/ratelimit/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"
)

// serveFloor answers every call with the same bytes, without decoding it. Its
// transport and garbage collector are tuned as Weir's are, so its speed is the
// most that Weir could reach on grpc-go.
func serveFloor(addr string) error {
	reply, err := proto.Marshal(&rlsv3.RateLimitResponse{
		OverallCode: rlsv3.RateLimitResponse_OK,
		Statuses:    []*rlsv3.RateLimitResponse_DescriptorStatus{{Code: rlsv3.RateLimitResponse_OK}},
	})
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	heapFloor := make([]byte, 128<<20)
	defer runtime.KeepAlive(heapFloor)

	server := grpc.NewServer(
		grpc.ForceServerCodecV2(constantCodec{mem.BufferSlice{mem.SliceBuffer(reply)}}),
		grpc.NumStreamWorkers(512),
		grpc.StaticStreamWindowSize(1<<20),
		grpc.StaticConnWindowSize(16<<20),
		grpc.ReadBufferSize(64<<10),
		grpc.WriteBufferSize(64<<10),
	)
	server.RegisterService(&grpc.ServiceDesc{
		ServiceName: rlsv3.RateLimitService_ServiceDesc.ServiceName,
		Methods: []grpc.MethodDesc{{
			MethodName: "ShouldRateLimit",
			Handler: func(_ any, _ context.Context, receive func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
				return struct{}{}, receive(nil)
			},
		}},
	}, nil)
	return server.Serve(listener)
}

// A constantCodec ignores what it reads, and always writes its reply.
type constantCodec struct{ reply mem.BufferSlice }

func (c constantCodec) Marshal(any) (mem.BufferSlice, error) { return c.reply, nil }
func (constantCodec) Unmarshal(mem.BufferSlice, any) error   { return nil }
func (constantCodec) Name() string                           { return "proto" }
