//go:build goexperiment.jsonv2

package tmds

import (
	"github.com/go-tmds/stm/internal/container/codec"
	"github.com/go-tmds/stm/internal/container/codec/jsonv2"
)

// MarshalJSONTo is [Counter.MarshalJSON] for encoding/json/v2, with the options of enc.
func (c *Counter) MarshalJSONTo(enc *jsonv2.Encoder) error {
	return codec.MarshalJSONTo((*counterCodec)(c), nil, enc)
}

// UnmarshalJSONFrom is [Counter.UnmarshalJSON] for encoding/json/v2, with the options of dec.
func (c *Counter) UnmarshalJSONFrom(dec *jsonv2.Decoder) error {
	return codec.UnmarshalJSONFrom((*counterCodec)(c), nil, dec)
}

// MarshalJSONTo is [Counter.MarshalJSONTo] within the transaction.
func (c TxCounter) MarshalJSONTo(enc *jsonv2.Encoder) error {
	return codec.MarshalJSONTo((*counterCodec)(c.c), &c.tx, enc)
}

// UnmarshalJSONFrom is [Counter.UnmarshalJSONFrom] within the transaction.
func (c TxCounter) UnmarshalJSONFrom(dec *jsonv2.Decoder) error {
	return codec.UnmarshalJSONFrom((*counterCodec)(c.c), &c.tx, dec)
}
