"""Which mesh gives the most catch from Lake Constance without enlarging its cycle?"""
