package main

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// filled returns a full cache whose keys 1, 2 and 3 were put a second apart.
func filled() (*cache[int, int], *clock) {
	clk := new(clock)
	c := &cache[int, int]{capacity: 3, ttl: time.Minute, now: clk.now}
	for key := 1; key <= 3; key++ {
		clk.advance(time.Second)
		c.put(key, 10*key)
	}
	return c, clk
}

func TestIndexAgreesWithMap(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out, 100, 8, 400, 120*time.Millisecond))
	require.Contains(t, out.String(), "agreed with the map in all 16 audits")
}

func TestLeastRecentlyUsedGoesFirst(t *testing.T) {
	c, _ := filled()
	value, err := c.get(1)
	require.NoError(t, err)
	require.Equal(t, 10, value)
	c.put(2, 21)
	c.put(4, 40)
	require.Equal(t, []int{1, 2, 4}, slices.Collect(c.index.Values()))
	require.NoError(t, c.audit())
}

func TestUnusedEntriesExpire(t *testing.T) {
	c, clk := filled()
	_, err := c.get(1)
	require.NoError(t, err)
	clk.advance(time.Minute - time.Second - 1)
	require.Zero(t, c.sweep())
	clk.advance(1)
	_, err = c.get(2)
	require.ErrorIs(t, err, errMiss)
	require.Equal(t, 1, c.sweep())
	require.Equal(t, []int{3, 1}, slices.Collect(c.index.Values()))
	require.NoError(t, c.audit())
}

func TestAuditNoticesDamage(t *testing.T) {
	c, _ := filled()
	c.entries.Store(2, entry[int]{turn: 2})
	require.EqualError(t, c.audit(), "key 2 expires before one that was used earlier")
	c.index.Store(1, 7)
	require.EqualError(t, c.audit(), "the index has key 7 at turn 1, and the map does not")
	c.index.Delete(1)
	require.EqualError(t, c.audit(), "3 entries, 2 in the index, and room for 3")
}
