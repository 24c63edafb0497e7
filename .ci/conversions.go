// Package conversions compiles only while the public types convert as the release's documentation says.
// That rests on their private representations, which apidiff does not compare.
package conversions

import (
	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/tmds"
)

var (
	_ = tmds.Tx(engine.Tx(tmds.Tx{}))
	_ = (*tmds.Var[int])((*engine.Var[int])(new(tmds.Var[int])))
	_ = (*tmds.Counter)((*engine.Counter)(new(tmds.Counter)))
)
