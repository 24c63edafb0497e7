package main

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

func TestTotalHolds(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out, 50, 8, 100*time.Millisecond))
	require.Contains(t, out.String(), "total:      10000, held")
}

func TestAuditNoticesLostMoney(t *testing.T) {
	var b bank
	b.checking.Store(1, 5)
	require.ErrorIs(t, transfer(b.checking.Entry(1), b.savings.Entry(1), 6), errInsufficient)
	require.NoError(t, transfer(b.checking.Entry(1), b.savings.Entry(1), 5))
	require.ErrorIs(t, transfer(b.savings.Entry(1), b.savings.Entry(1), 5), tmds.ErrSameEntry)
	require.NoError(t, b.audit(5))
	b.savings.Delete(1)
	require.EqualError(t, b.audit(5), "the bank holds 0, not 5")
}
