//go:build goexperiment.jsonv2

package table

import (
	"github.com/go-tmds/stm/internal/container/codec"
	"github.com/go-tmds/stm/internal/container/codec/jsonv2"
)

// MarshalJSONTo is [Table.MarshalJSON] for encoding/json/v2, with the options of enc.
func (t *Table[K, R]) MarshalJSONTo(enc *jsonv2.Encoder) error {
	return codec.MarshalJSONTo((*tableCodec[K, R])(t), nil, enc)
}

// UnmarshalJSONFrom is [Table.UnmarshalJSON] for encoding/json/v2, with the options of dec.
func (t *Table[K, R]) UnmarshalJSONFrom(dec *jsonv2.Decoder) error {
	return codec.UnmarshalJSONFrom((*tableCodec[K, R])(t), nil, dec)
}

// MarshalJSONTo is [Table.MarshalJSONTo] within the transaction.
func (v TxTable[K, R]) MarshalJSONTo(enc *jsonv2.Encoder) error {
	return codec.MarshalJSONTo((*tableCodec[K, R])(v.t), &v.tx, enc)
}

// UnmarshalJSONFrom is [Table.UnmarshalJSONFrom] within the transaction.
func (v TxTable[K, R]) UnmarshalJSONFrom(dec *jsonv2.Decoder) error {
	return codec.UnmarshalJSONFrom((*tableCodec[K, R])(v.t), &v.tx, dec)
}
