package admin

import (
	"context"
	"encoding/json"
	"fmt"

	"google.golang.org/protobuf/types/known/structpb"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/server/internal/rpcerror"
)

// Explain tells which limits of the running policy apply to a request.
func (s *Service) Explain(_ context.Context, req *weirv1.ExplainRequest) (*weirv1.ExplainResponse, error) {
	d, err := rpcerror.FindDomain(s.decider.Policy(), req.GetDomain())
	if err != nil {
		return nil, err
	}
	explanation := new(structpb.Struct)
	text, err := json.Marshal(d.ExplainOnTrust(sorted(req.GetAttributes())))
	if err == nil {
		err = explanation.UnmarshalJSON(text)
	}
	if err != nil {
		return nil, fmt.Errorf("encoding the explanation: %w", err)
	}
	return &weirv1.ExplainResponse{Explanation: explanation}, nil
}
