//tmdsvet:ignore the whole file
package ignore

import "github.com/go-tmds/stm/tmds"

func inAnIgnoredFile(tx tmds.Tx) { v.Store(1) }
