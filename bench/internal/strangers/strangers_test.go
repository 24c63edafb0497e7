package strangers

import (
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/bench/internal/harness"
)

func TestEverySubjectPassesItsCheck(t *testing.T) {
	procs, stores := runtime.GOMAXPROCS(0), PrivateStores()
	stores.Subjects[0].Clock = "" // a test binary cannot host a subject
	rows := []harness.Row{Bystander(), Crowd(20, 3), IdleLen(3), stores}
	results, err := harness.Run(t.Context(), rows, harness.Config{Duration: time.Millisecond, Reps: 1})
	require.NoError(t, err)
	for _, s := range results[0].Series {
		assert.GreaterOrEqual(t, s.Cost, 1.0, "%s: the update itself takes 1 ms", s.Subject)
	}
	assert.Equal(t, procs, runtime.GOMAXPROCS(0))
}

func TestChecksCatchLostUpdates(t *testing.T) {
	_, err := bystander(0, func(func(int) int) int { return 0 }, lockedCell)
	assert.ErrorContains(t, err, "increments add up to 0")

	_, err = crowd(0, 2, &lockedBank{balances: [accounts]int{1}})
	assert.ErrorContains(t, err, "were not zero")
}
