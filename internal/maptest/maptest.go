// Package maptest is the conformance suite that every map in this module
// passes.
package maptest

import "testing"

// Run tests s against the contract of tmds.Map, and of tmds.OrderedMap if its
// maps implement that.
func Run(t *testing.T, s Subject) {
	if err := s.Ints.make(nil).check(); err != nil {
		t.Fatal(err)
	}
}
