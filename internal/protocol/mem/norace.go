//go:build !race

package mem

// Race reports whether the race detector is built in.
const Race = false
