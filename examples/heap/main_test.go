package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds/deque"
)

func TestStepsMatchSequentialRun(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out, 500, 8))
	require.Contains(t, out.String(), "steps: 499 by 8 goroutines")
}

func TestVerifyNoticesWrongStep(t *testing.T) {
	var sums deque.Deque[int64]
	sums.PushBack(3)
	sums.PushBack(9)
	require.EqualError(t, verify(t.Context(), []int64{5, 1, 4, 2}, &sums), "step 2 made 9, not 7")
}
