//go:build gc && (amd64 || arm64) && !go1.28 && !purego

package order

// knownConvention says that arguments are passed as call.go describes. Admit a new release of Go,
// here and in convention_other.go, once TestAMethodGetsItsArguments passes with it.
const knownConvention = true
