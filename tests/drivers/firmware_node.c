/* A node for test_firmware.py: frames go to standard output.
 * Arguments: motion|strain RATE_HZ BATCH ADC_BITS. Each line of input is a time and then the sample's counts. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gaitstream_frame.h"

static void send(const uint8_t *frame, size_t length, void *file)
{
    fwrite(frame, 1, length, (FILE *)file);
}

static long number(void)
{
    long value;
    if (scanf("%ld", &value) != 1)
        exit(2);
    return value;
}

static void add_motion(gs_encoder *encoder, uint32_t time_us, bool has_high_g)
{
    uint8_t registers[14];
    uint16_t high_g[3];
    int i;
    for (i = 0; i < 14; i += 2) {
        uint16_t word = (uint16_t)(i == 6 ? 12345 : number()); /* the temperature */
        registers[i] = (uint8_t)(word >> 8);
        registers[i + 1] = (uint8_t)word;
    }
    for (i = 0; i < 3 && has_high_g; i++)
        high_g[i] = (uint16_t)number();
    gs_add_motion(encoder, time_us, registers, has_high_g ? high_g : NULL);
}

int main(int count, char **arguments)
{
    gs_encoder encoder;
    unsigned long time_us;
    bool is_motion = count == 5 && strcmp(arguments[1], "motion") == 0;
    uint16_t rate_hz = (uint16_t)atoi(arguments[2]);
    uint8_t batch = (uint8_t)atoi(arguments[3]), bits = (uint8_t)atoi(arguments[4]);
    bool accepted = is_motion
                        ? gs_init_motion(&encoder, rate_hz, batch, GS_ACC_16_G, GS_GYR_1000_DEG_S, bits, send, stdout)
                        : gs_init_strain(&encoder, rate_hz, batch, bits, send, stdout);
    while (scanf("%lu", &time_us) == 1) {
        if (is_motion)
            add_motion(&encoder, (uint32_t)time_us, bits != 0);
        else
            gs_add_strain(&encoder, (uint32_t)time_us, (uint16_t)number());
    }
    gs_flush(&encoder);
    return accepted ? 0 : 1;
}
