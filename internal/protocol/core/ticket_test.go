//go:build !race

package core

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// The race detector makes pools drop what they are given.
func TestLongReaderThatClaimsAllocatesNothing(t *testing.T) {
	vars := make([]Var[int], 2*firstLoan)
	claims := 0
	allocs := testing.AllocsPerRun(100, func() {
		lost := false
		Do(func(tx Tx) {
			for i := range vars {
				Load[int](tx, &vars[i].cell)
			}
			if !lost {
				lost = true
				set(&vars[0], 1)
			} else if vars[0].cell.mark() != 0 {
				claims++
			}
		})
	})
	assert.Zero(t, allocs)
	assert.Equal(t, 101, claims)
}
