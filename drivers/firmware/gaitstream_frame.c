#include "gaitstream_frame.h"

#if GS_FRAME_BYTES < 20 || GS_FRAME_BYTES > 244
#error "GS_FRAME_BYTES must be 20 to 244"
#endif

enum { VERSION = 1, HEADER_BYTES = 16, CRC_BYTES = 2 };
enum { KIND_MOTION = 1, KIND_MOTION_HIGH_G = 2, KIND_STRAIN = 3 };
enum { ACC_REGISTERS = 0, GYR_REGISTERS = 8 }; /* the temperature lies between them */

#define LONGEST_SPAN_US UINT32_C(65535)

static uint8_t *put_u16(uint8_t *out, uint16_t value)
{
    out[0] = (uint8_t)(value >> 8);
    out[1] = (uint8_t)value;
    return out + 2;
}

/* CRC-16/CCITT-FALSE, a byte at a time and without a table. */
static uint16_t crc16(const uint8_t *bytes, size_t length)
{
    uint16_t crc = 0xFFFFu;
    while (length--) {
        unsigned top = (unsigned)(crc >> 8) ^ *bytes++;
        top ^= top >> 4;
        crc = (uint16_t)(((unsigned)crc << 8) ^ (top << 12) ^ (top << 5) ^ top);
    }
    return crc;
}

static bool is_adc_width(uint8_t bits)
{
    return bits >= 8 && bits <= 15;
}

static bool init(gs_encoder *encoder, uint16_t rate_hz, uint8_t batch, gs_send send, void *context)
{
    unsigned room = (unsigned)(GS_FRAME_BYTES - HEADER_BYTES - CRC_BYTES) / encoder->sample_bytes;
    if (rate_hz == 0 || batch == 0 || batch > room || send == NULL)
        return false;
    encoder->send = send;
    encoder->context = context;
    encoder->rate_hz = rate_hz;
    encoder->longest_step_us = UINT32_C(1500000) / rate_hz;
    encoder->counter = 0;
    encoder->batch = batch;
    return true;
}

/* Until an init succeeds the batch is 0, and samples are ignored. */
static void disable(gs_encoder *encoder)
{
    encoder->batch = 0;
    encoder->count = 0;
}

bool gs_init_motion(gs_encoder *encoder, uint16_t rate_hz, uint8_t batch, gs_acc_range acc_range,
                    gs_gyr_range gyr_range, uint8_t adc_bits, gs_send send, void *context)
{
    disable(encoder);
    if ((unsigned)acc_range > 3 || (unsigned)gyr_range > 3 || (adc_bits != 0 && !is_adc_width(adc_bits)))
        return false;
    encoder->kind = adc_bits ? KIND_MOTION_HIGH_G : KIND_MOTION;
    encoder->sample_bytes = adc_bits ? 18 : 12;
    encoder->scales = (uint8_t)((unsigned)adc_bits << 4 | (unsigned)gyr_range << 2 | (unsigned)acc_range);
    return init(encoder, rate_hz, batch, send, context);
}

bool gs_init_strain(gs_encoder *encoder, uint16_t rate_hz, uint8_t batch, uint8_t adc_bits, gs_send send,
                    void *context)
{
    disable(encoder);
    if (!is_adc_width(adc_bits))
        return false;
    encoder->kind = KIND_STRAIN;
    encoder->sample_bytes = 2;
    encoder->scales = (uint8_t)(adc_bits << 4);
    return init(encoder, rate_hz, batch, send, context);
}

void gs_flush(gs_encoder *encoder)
{
    uint8_t *frame = encoder->frame;
    size_t length;
    if (encoder->count == 0)
        return;
    length = HEADER_BYTES + (size_t)encoder->count * encoder->sample_bytes;
    frame[0] = 0xC7;
    frame[1] = 0x53;
    frame[2] = (uint8_t)(VERSION << 4 | encoder->kind);
    frame[3] = encoder->count;
    frame[4] = (uint8_t)(frame[2] ^ frame[3] ^ 0xFF);
    frame[5] = encoder->scales;
    put_u16(frame + 6, encoder->rate_hz);
    put_u16(frame + 8, encoder->counter);
    put_u16(frame + 10, (uint16_t)(encoder->first_us >> 16));
    put_u16(frame + 12, (uint16_t)encoder->first_us);
    put_u16(frame + 14, (uint16_t)(encoder->last_us - encoder->first_us));
    put_u16(frame + length, crc16(frame, length));
    encoder->counter = (uint16_t)(encoder->counter + encoder->count);
    encoder->count = 0;
    encoder->send(frame, length + CRC_BYTES, encoder->context);
}

/* The reader spreads a frame's samples evenly over its span, so a missed sample must end the frame. */
static uint8_t *begin_sample(gs_encoder *encoder, uint32_t time_us)
{
    if (encoder->count != 0 && ((uint32_t)(time_us - encoder->last_us) > encoder->longest_step_us ||
                                (uint32_t)(time_us - encoder->first_us) > LONGEST_SPAN_US))
        gs_flush(encoder);
    if (encoder->count == 0)
        encoder->first_us = time_us;
    encoder->last_us = time_us;
    return encoder->frame + HEADER_BYTES + (size_t)encoder->count * encoder->sample_bytes;
}

static void end_sample(gs_encoder *encoder)
{
    if (++encoder->count == encoder->batch)
        gs_flush(encoder);
}

void gs_add_motion(gs_encoder *encoder, uint32_t time_us, const uint8_t registers[14], const uint16_t *high_g)
{
    uint8_t *out;
    unsigned i;
    if (encoder->batch == 0 || encoder->kind == KIND_STRAIN || (encoder->kind == KIND_MOTION_HIGH_G && !high_g))
        return;
    out = begin_sample(encoder, time_us);
    for (i = 0; i < 6; i++)
        *out++ = registers[ACC_REGISTERS + i];
    for (i = 0; i < 6; i++)
        *out++ = registers[GYR_REGISTERS + i];
    if (encoder->kind == KIND_MOTION_HIGH_G)
        for (i = 0; i < 3; i++)
            out = put_u16(out, high_g[i]);
    end_sample(encoder);
}

void gs_add_strain(gs_encoder *encoder, uint32_t time_us, uint16_t count)
{
    if (encoder->batch == 0 || encoder->kind != KIND_STRAIN)
        return;
    put_u16(begin_sample(encoder, time_us), count);
    end_sample(encoder);
}
