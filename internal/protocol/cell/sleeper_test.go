package cell

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A counting is a Sleeper that counts its wake-ups.
type counting struct {
	Sleeper
	wakes int
}

func sleepOn(t *testing.T, reads ...Read) *counting {
	s := new(counting)
	s.Wake = func() { s.wakes++ }
	t.Cleanup(s.Unsubscribe)
	require.True(t, s.Subscribe(reads))
	return s
}

func write(c *Cell, key WakeKey) { Publish(c, Lock(c).version+firstVersion, key) }

// A sleeper may arrive while a commit that will replace its version holds the cell.
func TestSubscribeToALockedCell(t *testing.T) {
	c := new(Cell)
	old := Read{Witness: Lock(c)}
	s := sleepOn(t, old)
	Unlock(c)
	assert.Zero(t, s.wakes, "a failed commit wakes nobody")

	write(c, AnyKey)
	assert.Equal(t, 1, s.wakes)
	assert.True(t, s.Woken())
	assert.False(t, s.Subscribe([]Read{old}))
	assert.Zero(t, FlagsOf(c))
}

// A commit wakes sleepers after it has unlocked, by when there may be newer ones.
func TestLateWakeSparesNewerSleepers(t *testing.T) {
	c := new(Cell)
	write(c, AnyKey)
	s := sleepOn(t, Read{Witness: c.Witness()})
	Wake(c, firstVersion, AnyKey)
	assert.Zero(t, s.wakes)
}

func TestSleeperWakesOnce(t *testing.T) {
	a, b := new(Cell), new(Cell)
	s := sleepOn(t, Read{Witness: a.Witness()}, Read{a.Witness(), 1}, Read{Witness: b.Witness()})
	write(a, AnyKey)
	write(b, AnyKey)
	s.Interrupt()
	assert.Equal(t, 1, s.wakes)
}

func TestSleepersLeaveNothingBehind(t *testing.T) {
	cells := make([]Cell, 4*smallMap<<lotBits)
	var reads []Read
	for i := range cells {
		reads = append(reads, Read{cells[i].Witness(), WakeKey(i % 3)})
	}
	first, second := sleepOn(t, reads...), sleepOn(t, reads...)
	first.Unsubscribe()
	write(&cells[0], AnyKey)
	assert.Equal(t, []int{0, 1}, []int{first.wakes, second.wakes})
	second.Unsubscribe()

	for i := range cells {
		require.Zero(t, FlagsOf(&cells[i]))
	}
	for i := range lots {
		assert.Empty(t, lots[i].subscribers)
		assert.False(t, lots[i].grown, "a map that grew was kept")
	}
}

// There are more keys here than the filter of keys has bits, so some share one.
func TestWriteWakesTheSleepersOnItsKeyAlone(t *testing.T) {
	for _, n := range []int{1, 3, 200} {
		c := new(Cell)
		sleepers := make([]*counting, n)
		for i := range sleepers {
			sleepers[i] = sleepOn(t, Read{c.Witness(), WakeKey(1 + i)})
		}
		for key := range 200 {
			write(c, WakeKey(1+n+key))
		}
		for i, s := range sleepers {
			require.Zero(t, s.wakes)
			onAny := sleepOn(t, Read{Witness: c.Witness()})
			write(c, WakeKey(1000))
			require.Equal(t, 1, onAny.wakes)
			write(c, WakeKey(1+i))
			require.Equal(t, 1, s.wakes)
		}
		assert.Zero(t, FlagsOf(c))
	}
}
