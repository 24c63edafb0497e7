package core

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestDescriptorIsMadeWhileAnotherMakerIsStuck(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(runtime.NumCPU() + 1))
	making.Add(1)
	defer making.Add(-1)
	held := map[*desc]bool{}
	for range 8 {
		held[makeDesc()] = true
	}
	assert.Len(t, held, 8)
}

func TestNobodyCedesInACrowd(t *testing.T) {
	procs := runtime.NumCPU() + 1
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(procs))
	var crowd []*desc
	for range crowdPerProc * procs {
		crowd = append(crowd, makeDesc())
	}
	assert.False(t, cede(0))
	runtime.KeepAlive(crowd)
}
