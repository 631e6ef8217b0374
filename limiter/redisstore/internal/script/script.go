// Package script is the Lua script that decides requests inside Redis, with the
// formats of its keys, values, argument and reply. It does no I/O.
package script

import (
	"crypto/sha1" //nolint:gosec // Redis names scripts by SHA-1.
	_ "embed"
	"fmt"
)

var (
	//go:embed lua/arithmetic.lua
	arithmetic string
	//go:embed lua/tokenbucket.lua
	tokenBucket string
	//go:embed lua/fixedwindow.lua
	fixedWindow string
	//go:embed lua/slidingwindow.lua
	slidingWindow string
	//go:embed lua/slidinglog.lua
	slidingLog string
	//go:embed lua/slots.lua
	slots string
	//go:embed lua/counter.lua
	counter string
	//go:embed lua/block.lua
	block string
	//go:embed lua/smoothing.lua
	smoothing string
	//go:embed lua/storage.lua
	storage string
	//go:embed lua/decide.lua
	decide string
)

var (
	// Source is the script's text. Each file may use what those before it define.
	Source = arithmetic + tokenBucket + fixedWindow + slidingWindow + slidingLog + slots + counter + block + smoothing + storage + decide
	// Hash is the name that EVALSHA knows the script by.
	Hash = fmt.Sprintf("%x", sha1.Sum([]byte(Source))) //nolint:gosec // As above.
)
