package park

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
)

func setProcs(t *testing.T, n int) {
	old := runtime.GOMAXPROCS(n)
	t.Cleanup(func() { runtime.GOMAXPROCS(old) })
}

func TestCedesOnlyWithMorePsThanCores(t *testing.T) {
	setProcs(t, runtime.NumCPU())
	assert.False(t, Cede(0))
	setProcs(t, runtime.NumCPU()+1)
	assert.Equal(t, runtime.GOOS == "linux", Cede(0))
}

func TestFillOutlastsAMakeThatIsStuck(t *testing.T) {
	setProcs(t, runtime.NumCPU()+1)
	var p Pool[int]
	made := 0
	p.Make = func() *int {
		made++
		n := made
		if n == 1 {
			assert.Equal(t, 2, *p.Fill())
		}
		return &n
	}
	assert.Equal(t, 1, *p.Fill())
	assert.Zero(t, p.making.Load())
}
