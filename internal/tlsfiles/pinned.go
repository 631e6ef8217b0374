package tlsfiles

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
)

// Pinned returns the configuration of a client that trusts only the first certificate
// in a file, whatever its names. A server's own probe has that file, and no authority.
func Pinned(serverCert string, opts Options) (*tls.Config, error) {
	config, err := Client("localhost", opts)
	if err != nil {
		return nil, err
	}
	leaf, err := newRenewable(cmp.Or(opts.Logger, slog.New(slog.DiscardHandler)), parseLeaf, serverCert)
	if err != nil {
		return nil, err
	}
	config.VerifyConnection = func(state tls.ConnectionState) error {
		if !bytes.Equal(state.PeerCertificates[0].Raw, leaf.current().Bytes) {
			return fmt.Errorf("the server's certificate is not the one in %s", serverCert)
		}
		return nil
	}
	return config, nil
}

func parseLeaf(contents [][]byte) (*pem.Block, error) {
	for block, rest := pem.Decode(contents[0]); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			return block, nil
		}
	}
	return nil, errors.New("the file holds no PEM certificate")
}
