FROM python:3.13-slim
ENV PYTHONUNBUFFERED=1 SNOWSHED_PULSE_DIR=/tmp
COPY . /src
RUN pip install --no-cache-dir -c /src/constraints.txt /src \
    && useradd --uid 10001 --create-home snowshed
USER 10001
WORKDIR /home/snowshed
EXPOSE 8000
CMD ["snowshed", "api", "--host", "0.0.0.0"]
