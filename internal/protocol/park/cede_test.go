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
